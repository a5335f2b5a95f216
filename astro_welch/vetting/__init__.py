"""The vetting procedure, on plain arrays: model the series, search, test and judge."""
