"""Newton methods for energies with structure. docs/method.md derives their formulas.

| part | its job |
| --- | --- |
| `interface` | what a method is given, and what it gives back |
| `interior/` | path following: the cold start, and the fallback |
| `semismooth/` | the warm-started method, with its table of laws |
| `matrix`, `assembly`, `springs`, `condensation` | the matrices that both factorise |
"""
