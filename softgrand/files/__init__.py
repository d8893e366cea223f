"""Codes, captures and results on disk."""

from softgrand.files.alist import write_alist
from softgrand.files.captures import read_capture
from softgrand.files.codes import read_code
from softgrand.files.decodings import write_decodings

__all__ = ["read_capture", "read_code", "write_alist", "write_decodings"]
