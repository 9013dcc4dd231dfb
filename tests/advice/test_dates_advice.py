"""What the messages about dates say to do, done."""

PAIR = {("A", "B"): 1}


def test_day_and_month_order(user):
    user.saves("e.csv", "patient,date,code\np,03/04/2019,A\np,04/04/2019,B\n")
    assert user.advises("does not settle it. Give --date-format", *user.count("e.csv")).failed
    assert user.counts("e.csv", "--date-format", "%d/%m/%Y", "--window", 1) == PAIR
