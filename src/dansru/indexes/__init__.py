"""Which terms does a record have, and which does a clause ask for?"""
