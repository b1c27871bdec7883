"""The one mechanism behind the `cover` and `facility` learners; `learner` gives the idea."""
