"""Frames from a pretrained encoder, to stand beside the MFCCs. Only `whisper` imports PyTorch."""
