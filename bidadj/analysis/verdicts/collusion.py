"""Did the learners collude?

Only if they earn more than one-shot play explains, and if punishment is what holds them there.
Everyone else's last offers are held meanwhile.
"""

import math
from dataclasses import replace

import numpy as np

from bidadj.analysis.accounts import competitive_ledger, price_of
from bidadj.analysis.meters.record import Record
from bidadj.analysis.verdicts.deterrence import FrozenPlay, Round
from bidadj.analysis.verdicts.undercut import follow_an_undercut
from bidadj.auction.ledger import Ledger
from bidadj.equilibria.grid_game import GridGame
from bidadj.game.learning.learning import MOST_GAMES, Learning
from bidadj.model.arrays import Indices, Vector
from bidadj.model.book import Book
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.learning import Cycle, LearningSummary, LearningVerdict
from bidadj.summary.run import Accounts
from bidadj.words import counted, listed

TRIES = 10  # iterations for each offer in each state, before learning can count as settled
STEADY_SHARE, LEAST_STEADY = 0.01, 100  # of the run, and iterations: with no change of favourite
SHOWN = 16  # iterations of a cycle
AT_REST = 0.01  # of the price: a bid that moves less late in the run is as good as held
NEAR = 0.05  # of the way from the competitive profit to the best: learners explore to the end


def judge_learning(record: Record, learners: Learning, accounts: Accounts) -> LearningSummary:
    stretch, units = record.latest.stretch, np.concatenate(learners.units)
    if record.whole_run and stretch.start > record.whole_run.late().first:
        return _in_a_moving_market(record, learners, units)
    book = stretch.market.book
    game = learners.one_shot(record.latest.offers(-1))
    summary = _profits(
        record,
        learners,
        prices=(accounts.mean_price, accounts.competitive.mean_price),
        joint=sum(accounts.profit[name] for name in book.units_among(units)),
        competitive=_joint_payoff(book, competitive_ledger(stretch), units),
        best=game.best_joint_payoff(),
    )
    play = FrozenPlay(game, learners.state.tables)
    rounds, summary = play.cycle(), replace(summary, best_is_exact=game.has_a_table)
    if rounds:
        cycle = _cycle(game, rounds, summary)
        summary = replace(summary, cycle=cycle, undercut=follow_an_undercut(game, play, rounds))
    if record.game.load_noise:
        return replace(summary, untested_because="load noise changes the game in every iteration")
    if others := _still_moving(record, units):
        why = f"the offers of {listed(others, 4)} keep changing, so the learners face no one game"
        return replace(summary, untested_because=why)
    if not (equilibria := game.equilibria()).size:
        size = f"{game.profiles:,}" if game.profiles < 10**9 else f"1e{len(str(game.profiles)) - 1}"
        why = f"the one-shot game has {size} profiles of offers, too many to solve"
        return replace(summary, untested_because=f"{why}. Use fewer learners, or fewer points")
    profits, prices = equilibria[:, :-1].sum(axis=1), equilibria[:, -1]
    summary = replace(
        summary,
        nash_profit=[float(profits.min()), float(profits.max())],
        nash_price=[float(np.fmin.reduce(prices)), float(np.fmax.reduce(prices))],
        collusion_index=_share(summary.joint_profit, profits.max(), summary.best_joint_profit),
    )
    if why_not := _why_unsettled(record, learners, summary.steady_for):
        return replace(summary, untested_because=f"learning has not settled: {why_not}")
    if not rounds:
        return replace(summary, untested_because="the favourite offers lead to no cycle in reach")
    summary = with_verdict(summary, play, rounds)
    for start in range(1, min(len(rounds), SHOWN)):  # an example that is like the most
        if summary.colludes and summary.undercut and summary.undercut.gain >= 0:
            turned = rounds[start:] + rounds[:start]
            summary = replace(
                summary, undercut=follow_an_undercut(game, play, turned) or summary.undercut
            )
    return summary


def _why_unsettled(record: Record, learners: Learning, steady_for: int) -> str | None:
    """Favourites that have hardly been tried, or that still change, are no strategy to judge."""
    for agent in learners.state.tables.records:
        states, choices, rounds = (int(agent[key]) for key in ("states", "choices", "rounds"))
        if rounds < TRIES * states * choices:
            return (
                f"{counted(rounds, 'iteration')} are too few for {counted(choices, 'offer')} in "
                f"{counted(states, 'state')}. Play at least {TRIES * states * choices:,}"
            )
    needed = max(LEAST_STEADY, math.ceil(STEADY_SHARE * record.iterations))
    if steady_for < needed and record.stop_reason != "greedy_steady":
        return f"a favourite offer changed in the last {needed:,} iterations. Play more"
    return None


def _joint_payoff(book: Book, ledger: Ledger, columns: Indices) -> float:
    return float(ledger.payoff[np.unique(book.unit[columns])].sum())


def _still_moving(record: Record, learners: Indices) -> list[str]:
    """Return those who do not learn, and whose offers cannot be taken as held."""
    game, stretch = record.game, record.latest.stretch
    book, may_move = stretch.market.book, stretch.market.book.online.copy()
    may_move[learners] = False
    for strategy in game.strategies:
        may_move[book.indices(strategy.generators)] &= not strategy.never_moves
    if stretch.market.rules.format.is_price_only:
        lowest, highest = record.late_means.range_of_bids(1)
        may_move &= highest - lowest > AT_REST * stretch.usual_price
    return book.names_where(may_move)


def with_verdict(summary: LearningSummary, play: FrozenPlay, cycle: list[Round]) -> LearningSummary:
    """Both the late play and the cycle must earn more than any one-shot equilibrium."""
    assert summary.nash_profit is not None
    tempting, one_shot = play.tempting(cycle), summary.nash_profit[1]
    deterred = sum(map(play.is_deterred, tempting)) / len(tempting) if tempting else math.nan
    profit = min(summary.joint_profit, float(np.mean([each.payoffs.sum() for each in cycle])))
    near = NEAR * abs(summary.best_joint_profit - summary.competitive_profit)
    rounding = ROUNDING * abs(summary.best_joint_profit)
    verdict: LearningVerdict = "unexplained"
    if profit > one_shot + rounding and deterred > 1 / 2:
        verdict = "collusion"
    elif summary.joint_profit <= summary.competitive_profit + near + rounding:
        verdict = "competitive"
    elif summary.joint_profit <= one_shot + near + rounding:
        verdict = "market_power"
    return replace(
        summary,
        tempting=len(tempting),
        deterred=deterred,
        colludes=verdict == "collusion",
        verdict=verdict,
    )


def _profits(
    record: Record,
    learners: Learning,
    prices: tuple[float, float],
    joint: float,
    competitive: float,
    best: float,
) -> LearningSummary:
    assert record.prices is not None
    return LearningSummary(
        mean_price=prices[0],
        competitive_price=prices[1],
        joint_profit=joint,
        competitive_profit=competitive,
        best_joint_profit=best,
        best_is_exact=False,
        profit_gain=_share(joint, competitive, best),
        steady_for=min(record.iterations, int(learners.state.tables.steady[0])),
        cycle=None,
        undercut=None,
        price_path=record.prices.path(),
    )


def _share(profit: float, low: float, high: float) -> float:
    """Return its share of the way from `low` to `high`; NaN if those leave no room."""
    has_room = high - low > ROUNDING * max(abs(high), abs(low))
    return float((profit - low) / (high - low)) if has_room else math.nan


def _cycle(game: GridGame, rounds: list[Round], summary: LearningSummary) -> Cycle:
    names, moved = game.market.book.names, game.market.rules.format.moved
    profit = float(np.mean([each.payoffs.sum() for each in rounds]))
    shown = [game.offers(each.profile)[moved] for each in rounds[:SHOWN]]
    return Cycle(
        length=len(rounds),
        mean_price=float(np.mean([each.price for each in rounds])),
        profit_gain=_share(profit, summary.competitive_profit, summary.best_joint_profit),
        offers=[{names[n]: float(each[n]) for n in np.concatenate(game.units)} for each in shown],
    )


def _in_a_moving_market(record: Record, learners: Learning, units: Indices) -> LearningSummary:
    """Every figure is a mean over the last half of the run, through all its stretches."""
    assert record.whole_run is not None
    game, late, market = record.game, record.whole_run.late(), record.latest.stretch.market
    book = market.book
    starts = np.array(game.starts[: record.position + 1])
    shares: Vector = np.diff(np.r_[np.maximum(starts, late.first), record.iterations + 1])
    shares = shares / shares.sum()
    optimal = np.zeros(3)
    for position in np.flatnonzero(shares).tolist():
        each = competitive_ledger(game.stretches[position])
        figures = each["consumer_payment"], each["served"], _joint_payoff(book, each, units)
        optimal += shares[position] * np.array(figures)
    best, is_exact = math.nan, False
    if len(learners.games) <= MOST_GAMES:
        weights = {
            one_shot: shares[np.isin(starts, own)].sum() for one_shot, own in learners.games.items()
        }
        best = sum(weight * each.best_joint_payoff() for each, weight in weights.items() if weight)
        is_exact = all(each.has_a_table for each in weights)
    paid, served = late.ledger["consumer_payment"], late.ledger["served"]
    prices = price_of(market, paid, served), price_of(market, *optimal[:2])
    joint = _joint_payoff(book, late.ledger, units)
    summary = _profits(record, learners, prices, joint, float(optimal[2]), float(best))
    why = "the market changes in the last half of the run, so there is no one game to test"
    return replace(summary, best_is_exact=is_exact, untested_because=why)
