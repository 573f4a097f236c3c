"""All that is shown: tables, charts, pages, LaTeX and notebooks. Nothing here measures."""
