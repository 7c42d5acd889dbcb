"""The manual's links, its quoted messages and the guide's profiles."""
import re
import shlex

from conftest import ROOT, cellbench

DOCS = ROOT / "docs"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere_and_the_index_has_every_page():
    broken = []
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
    index = (ROOT / "README.md").read_text()
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name})" not in index] == []


def test_the_messages_under_trouble_are_the_programs_own():
    source = "".join(path.read_text() for folder in ("analysis", "cli", "daemon", "drivers")
                     for path in (ROOT / folder).rglob("*.c"))
    source = re.sub(r'"\s*"', "", source)
    tables = (DOCS / "trouble.md").read_text().split("\n## ", 1)[1]
    quoted = re.findall(r"`(.*?)`", "".join(re.findall(r"^\| (.*?) \|", tables, re.M)))
    assert len(quoted) > 40
    assert [part for text in quoted for part in text.split(" … ") if part not in source] == []


def test_the_guides_profiles_can_be_made_and_suit_its_bare_bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    guide = "".join((DOCS / name).read_text() for name in ("walkthrough.md", "recipes.md"))
    (tmp_path / "bare.ini").write_text(re.search(r"```ini\n(.*?)```", guide, re.S)[1])
    commands = re.findall(r"^cellbench (new-profile .*|\w+ .* bare\.ini)$",
                          guide.replace("\\\n", ""), re.M)
    assert len(commands) > 5
    for command in commands:
        cellbench(*shlex.split(command))
