"""The public API: what `import gestfsm` offers, and the model folders behind it."""
