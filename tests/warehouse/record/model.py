"""The rules of correction over plain dictionaries.

Unlike the product, the model is told what the coordinator did, and so has no files to recognise.
A set is (round, laboratory), and has one value.
"""

from collections import defaultdict

UNREADABLE = "1o"


class Model:
    def __init__(self):
        self.runs = []  # Each has the contents of every file then in the inbox.
        self.withdrawn = set()
        self.moved = set()

    def mistakes(self):
        """Each (run, file, set) since relabelled: the set went, and its value came to another."""
        found, editions = set(), defaultdict(list)
        for run, everything in enumerate(self.runs):
            for file, sets in everything.items():
                before = editions[file][-1][1] if editions[file] else {}
                gained = {value for key, value in sets.items() if value not in (UNREADABLE, before.get(key))}
                for key in (key for key in before.keys() - sets.keys() if before[key] in gained):
                    for then, said in reversed(editions[file]):
                        if said.get(key) not in (before[key], UNREADABLE):
                            break
                        if said[key] != UNREADABLE:
                            found.add((then, file, key))
                editions[file].append((run, sets))
        return found

    def replay(self):
        """The current value of each set, and the sets that are held."""
        mistakes = self.mistakes()
        struck = self.withdrawn | self.moved
        current, owners, offers, last_offered = {}, defaultdict(set), {}, {}
        said = defaultdict(dict)  # Each file's last readable word on each set that it has.
        unreadable_since = defaultdict(dict)
        inbox = {}
        for run, everything in enumerate(self.runs):
            inbox = {file: sets for file, sets in everything.items() if file not in struck}
            new = defaultdict(dict)
            for file, sets in inbox.items():
                before = said[file]
                shared_rounds = {key[0] for key in before.keys() & sets.keys()}
                wrong = {key for key in sets if (run, file, key) in mistakes}
                for key in before.keys() - sets.keys() | before.keys() & wrong:
                    deletes = key[0] in shared_rounds and key not in wrong
                    offers.get(key, {}).pop(file, None)
                    if deletes and owners[key] == {file}:
                        del current[key]
                    # Under a reused name the result stands, and no later edit can delete it.
                    if file in owners[key]:
                        owners[key] = owners[key] - {file} | (set() if deletes else {None})
                for key, value in sets.items():
                    if value not in (UNREADABLE, before.get(key)) and key not in wrong:
                        new[key][file] = value
                        last_offered[key] = run
                said[file] = {key: before.get(key) if x == UNREADABLE else x for key, x in sets.items()}
                said[file] |= dict.fromkeys(wrong)
                unreadable_since[file] = {
                    key: unreadable_since[file].get(key, run) for key, x in sets.items() if x == UNREADABLE
                }
            offers |= new
            for key in list(offers):
                lying = {file: value for file, value in offers[key].items() if file in inbox}
                if len(set(lying.values())) == 1 and all(inbox[file][key] != UNREADABLE for file in lying):
                    current[key], owners[key] = next(iter(lying.values())), set(lying)
                    del offers[key]
        held = {key for key, rivals in offers.items() if rivals.keys() & inbox.keys()}
        for file in inbox:
            held |= {key for key, run in unreadable_since[file].items() if last_offered.get(key, -1) <= run}
        return current, held
