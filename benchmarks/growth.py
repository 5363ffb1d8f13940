"""Growth with ten times the records, and the speed of loading danMARC2."""

from benchmarks import harness
from benchmarks.harness import DANSRU, SHARED, Client, in_turn, running, table
from benchmarks.workload import Workload
from dansru import Record, read_records
from dansru.marc.forms.writer import write
from dansru.marc.record import Form

DANISH_RECORDS = 99_000


def danish_corpus(work):
    """A real catalogue, again and again under other agencies, with a word added so that no text repeats."""
    real = list(read_records(SHARED / "records/danmarc2/catalogue.xml.gz"))

    def copies():
        for number in range(DANISH_RECORDS):
            copy, place = divmod(number, len(real))
            fields = []
            for field in real[place].fields:
                if field.tag == "001":
                    others = [pair for pair in field.subfields if pair[0] != "b"]
                    field = field.of("001", "00", [*others, ("b", f"{copy}{field.value('b')}")])
                elif field.tag >= "100" and field.indicators is not None:
                    field = field._replace(data=f"{field.data} kopi{copy}")
                fields.append(field)
            yield Record(real[place].format, real[place].leader, fields)

    path = work / "danmarc2" / "corpus.iso"
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        written, _ = write(copies(), Form.ISO2709, file, lambda line: None)
    return path, written


def main():
    parser = harness.options(__doc__)
    parser.add_argument("--times", type=int, default=10)
    options = parser.parse_args()
    sizes = options.records, options.records * options.times
    corpora = [harness.corpus(options.work, size) for size in sizes]
    folders = [corpus.parent / "dansru" for corpus in corpora]
    small, large = (harness.load([*DANSRU, "load", c], c.parent / "dansru", options.reuse) for c in corpora)
    heads = [f"{size:,}" for size in sizes]
    table(
        ["Records", *heads, "Growth"],
        [[what, small[what], large[what], large[what] / small[what]] for what in small],
    )

    workload = Workload(corpora[0])  # the smaller corpus is the start of the larger
    with (
        running([*DANSRU, "serve", "--port", 9998], folders[0]),
        running([*DANSRU, "serve", "--port", 9997], folders[1]) as server,
    ):
        clients, rows = [Client(9998), Client(9997)], []
        in_turn(clients, workload.warm_up())
        for name, requests in workload.rows().items():
            (time, hits), (later, more) = in_turn(clients, requests, alike=True)
            rows.append([name, hits, more, time, later, more / hits, later / time])
        table(["Row", "Hits", "Hits, larger", "ms", "ms, larger", "Hits grew", "Time grew"], rows)
        peak = max(harness.megabytes(pid, "VmHWM") for pid in harness.family(server.pid))
        print(f"\nOn the larger, the largest worker's peak memory was {peak:.0f} MB.")

    corpus, count = danish_corpus(options.work)
    danish = harness.load([*DANSRU, "load", corpus], corpus.parent / "dansru", options.reuse)
    table([f"{count:,} danMARC2 records", ""], danish.items())


if __name__ == "__main__":
    main()
