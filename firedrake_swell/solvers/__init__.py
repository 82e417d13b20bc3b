"""The numerical methods: each folder is one job, and each file one method."""
