"""What records are in these bytes, and back?"""
