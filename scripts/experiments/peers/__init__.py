"""One module for each optimizer. Its `run(session)` spends the budget and names an answer after every batch."""
