"""Mixers, decoders and payloads: frames in, frames out, and no I/O."""
