"""The functions that `import testbed` offers."""
