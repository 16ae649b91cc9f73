"""The differential campaigns; scripts/campaign.py is their command."""
