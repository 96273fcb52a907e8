"""Every option, declared once. Its flag, its keyword, its batch column and its reference come from here.

Imports nothing heavy, so that `--help` is instant.
"""
