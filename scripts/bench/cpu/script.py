"""An interpreter's everyday work: calls, dictionaries, strings, objects, big integers, regular expressions."""
import re


class Tree:
    def __init__(self, depth):
        self.children = [Tree(depth - 1), Tree(depth - 1)] if depth else []

    def size(self):
        return 1 + sum(child.size() for child in self.children)


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


text = open("text").read(1_500_000)
counts = {}
for word in text.split():
    counts[word] = counts.get(word, 0) + 1
print(sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:3])
print(len(re.findall(r"\b[a-m]\w*[n-z]\b", text)))
print(fibonacci(29), sum(Tree(12).size() for _ in range(20)))
print(sum(i * i % 7 + i / 3 for i in range(1_000_000)), pow(7, 200_000) % 1_000_003)
