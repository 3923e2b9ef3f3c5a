"""The customs of those who publish data, kept out of the stages."""
