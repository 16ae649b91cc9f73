"""The corpus benchmark; scripts/bench-corpus.py is its command."""
