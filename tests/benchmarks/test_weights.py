from benchmarks import weights


def test_the_search_ranks_231_weightings_and_the_best_mends_planted_errors(town_files, capsys):
    weights.main(["--footprints", str(town_files.truth), "--dsm", str(town_files.dsm), "--rounds", "2"])
    printed = capsys.readouterr().out
    assert printed.count("The best of 231") == 2
    best_fine = printed.splitlines()[-5].split("|")
    assert float(best_fine[3]) < 2  # the planted errors average 9 m
