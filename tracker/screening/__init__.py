"""The screen: rule out nearly every place and size at which a template cannot be.

By the paper's sections: 3 is `tables`, 4 is `stars`, 5 is `bands`, and its Algorithm 1 is `pure`.
`tolerant` is that screen with a distance for its yes or no. `pieces` is another, for the `edges` matcher.
"""
