"""What does this query text say?"""
