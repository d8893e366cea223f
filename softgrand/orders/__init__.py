"""The compiled walks. On plain arrays they list corrections, count them, or stop at a syndrome."""
