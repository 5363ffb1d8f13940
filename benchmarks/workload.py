"""The timed requests. They are made from the corpus's first records, and none comes twice."""

import random
import re
from collections import Counter
from itertools import combinations, islice, pairwise, permutations

from benchmarks.harness import TIMED, WARM_UP
from dansru import read_records

SIZE = WARM_UP + TIMED
SAMPLE = 20_000


def searches(queries, count=SIZE, **others):
    usual = {"operation": "searchRetrieve", "recordSchema": "marcxml", "maximumRecords": 10}
    return [usual | {"query": query} | others for query in islice(queries, count)]


class Workload:
    def __init__(self, corpus):
        self.rng, self.titles, pairs = random.Random(1), Counter(), Counter()
        for record in islice(read_records(corpus), SAMPLE):
            words = re.findall("[a-z]+", record.value("245", "a").lower())
            self.titles.update({word for word in words if len(word) > 3 and "aa" not in word})
            pairs.update(f"{a} {b}" for a, b in pairwise(words) if min(len(a), len(b)) > 3)
        with open(corpus, "rb") as file:
            self.isbns = list(
                dict.fromkeys(re.findall(rb"\x1e  \x1fa(978[0-9]{10})\x1e", file.read(300 << 20)))
            )
        self.rng.shuffle(self.isbns)
        self.phrases = [pair for pair, _ in pairs.most_common(SIZE)]
        self.ranked = [word for word, _ in sorted(self.titles.items(), key=lambda item: (-item[1], item[0]))]
        self.top = self.ranked[:SIZE]
        # Frequent words are dealt out, so that each row has its own and they are alike in frequency.
        self._hands = iter([self.ranked[SIZE + n : SIZE * 10 : 9] for n in range(9)])
        self._middling = iter(self.ranked[SIZE * 10 :])

    def look_ups(self, count):
        return searches(
            (f"bath.isbn={self.isbns.pop().decode()}" for _ in range(count)), count, maximumRecords=1
        )

    def warm_up(self):
        """Other words than any row's, so that a server is timed as it is in service."""
        words = list(islice(self._middling, 400))
        return searches([*words[:200], *(f"dc.title={word}" for word in words[200:])], 400) + self.look_ups(
            200
        )

    def rows(self):
        rng, ranked, top = self.rng, self.ranked, self.top
        common, counted, ranged, hundred, either, sort = islice(self._hands, 6)
        prefixes = dict.fromkeys(word[:4] for word in ranked[SIZE * 10 :])
        return {
            "ISBN, 1 record": self.look_ups(SIZE),
            "Rare word": searches(
                f"dc.title={word}" for word in rng.sample(ranked[len(ranked) // 2 :], SIZE)
            ),
            "Common word": searches(common),
            "Count only": searches(counted, maximumRecords=0),
            "`and`": searches(f"{a} and {b}" for a, b in rng.sample(list(combinations(top, 2)), SIZE)),
            "`or`": searches(
                f"dc.title={a} or dc.subject={b}" for a, b in zip(either, either[::-1], strict=True)
            ),
            "Phrase": searches(f'"{pair}"' for pair in self.phrases),
            "Prefix": searches(f"dc.title={prefix}*" for prefix in prefixes),
            "Word and years": searches(
                f"{w} and dc.date>={1970 + n} and dc.date<={1990 + n}" for n, w in enumerate(ranged)
            ),
            "Sorted by title": searches(f"dc.title={word} sortBy dc.title" for word in sort),
            "Page at 2,000": searches(top, startRecord=2000),
            "100 records": searches(hundred, maximumRecords=100),
            "Scan, 20 terms": [
                {"operation": "scan", "scanClause": f"dc.title={word}", "maximumTerms": 20}
                for word in rng.sample(ranked, SIZE)
            ],
        }

    def z3950(self):
        return [f"@attr 1=1016 {word}" for word in next(self._hands)]

    def pages(self):
        """Each finds at least ten records."""
        words = [word for word in self.ranked[SIZE * 10 : SIZE * 20] if self.titles[word] >= 10]
        pairs = list(permutations(words, 2))
        self.rng.shuffle(pairs)
        return searches((f"dc.title={a} or dc.subject={b}" for a, b in pairs), len(pairs))

    def against_our_own(self):
        """Each row's requests, and those that it is compared with."""
        large = [f"states or {word}" for word in islice(self._middling, SIZE * 8)]
        plain, facets = [large[n::8] for n in range(4)], ("dc.date", "dc.subject")
        shown, both = next(self._hands), next(self._hands)
        return {
            "Sorted by title": (searches(f"{q} sortBy dc.title" for q in large[4::8]), searches(plain[0])),
            "Ranked": (searches(f"{q} sortBy relevance" for q in large[5::8]), searches(plain[1])),
            **{
                f"Facet of `{index}`": (
                    searches(large[6 + n :: 8], facetLimit=f"10:{index}"),
                    searches(plain[2 + n]),
                )
                for n, index in enumerate(facets)
            },
            **{
                f"Page of `{schema}`": (
                    searches(words, recordSchema=schema, startRecord=11),
                    searches(words, startRecord=21),
                )
                for schema, words in (("dc", shown), ("dkabm", both))
            },
        }

    def truncations(self):
        """Words' ends and words' starts, to be paired by their hits."""
        long = [word for word in self.ranked[:3000] if len(word) > 7]
        ends, starts = dict.fromkeys(word[-5:] for word in long), dict.fromkeys(word[:5] for word in long)
        return searches((f"*{end}" for end in ends), SIZE * 2), searches((f"{s}*" for s in starts), SIZE * 10)
