"""Questions and their answers: every view, and how a question picks a moment, a state of knowledge and filters."""
