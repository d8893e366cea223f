"""The paper's experiments, and yours."""
