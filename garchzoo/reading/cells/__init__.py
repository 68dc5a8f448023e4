"""What one cell may hold: the shapes of numbers and dates, and the words that vendors use."""
