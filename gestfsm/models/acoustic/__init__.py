"""What the kinds that listen to recordings share. Each gives only its states and their tying."""
