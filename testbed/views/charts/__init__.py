"""The figures. These modules import matplotlib, so the other views import them late."""
