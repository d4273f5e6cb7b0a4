"""One module for each kind of saved report, each with `render(report) -> str`."""
