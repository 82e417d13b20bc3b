"""Solutions, and what is made of them: samples, plots and files."""
