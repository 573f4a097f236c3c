"""Running a scenario: node tasks, channels, pacing, verdicts and results."""
