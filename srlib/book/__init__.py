"""The book: its build, data folder, stored runs, scorecard, figures and tables."""
