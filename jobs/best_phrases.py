"""Print the best-attested multi-word pairs of a Moses phrase table: `python jobs/best_phrases.py TABLE.gz`."""

import gzip
import sys

SHOWN = 10


def main(path: str) -> None:
    candidates = []
    with gzip.open(path, "rt", encoding="utf-8", newline="\n") as table:
        for line in table:
            source, target, scores, _, counts = line.split(" ||| ")[:5]
            words = source.split()
            # Short English words are mostly function words, which make dull examples at a phrase's edge.
            if len(words) > 1 and " " in target and min(len(words[0]), len(words[-1])) > 3:
                inverse, _, direct = map(float, scores.split()[:3])
                count = float(counts.split()[2])
                candidates.append((count * inverse * direct, source, target, direct, count))
    print(f"\n  {'source':24}{'target':28}{'p(target|source)':>16}{'count':>7}")
    for _, source, target, direct, count in sorted(candidates, reverse=True)[:SHOWN]:
        print(f"  {source:24}{target:28}{direct:16.2f}{count:7g}")
    print()


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    main(sys.argv[1])
