"""Bytes to arrays and headers, and back.

| Files of | Are in |
|---|---|
| Traces, of any format | ``readers``, which chooses between ``segy`` and ``field`` |
| RSF | ``rsf``, ``rsf_header``, ``rsf_writer``, ``rsf_paths``, and ``tfile`` for trace headers |
| Text | ``text``; ``tables``; ``parameters``, ``command`` and ``ranges`` for what is typed |
| Networks | ``networks`` |

``claims``, ``staging``, ``locks``, ``editable`` and ``run_record`` keep outputs from doing harm.
"""
