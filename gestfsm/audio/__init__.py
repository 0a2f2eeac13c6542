"""From recordings to frames: the front end, augmentation, and a corpus's features."""
