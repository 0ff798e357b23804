"""Trains a small agent in Spectrum-v0, and offers it as the policy `train_agent:Trained`.

The agent predicts a choice's reward from the chosen channel's row of the observation, by least
squares, and takes the idle channel with the highest prediction. Run this file to train it:

    python3 train_agent.py
    osa loopback --policy train_agent:Trained
"""

from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import osa

WEIGHTS = Path("agent_weights.txt")
EPISODES = 4
EXPLORING = 0.1


def best_channel(weights: Any, observation: Any) -> int:
    idle = observation[:, 0] > 0
    return int(np.where(idle, observation @ weights, -np.inf).argmax())


class Trained(osa.Agent):
    """The agent as a policy, with the weights that training has saved."""

    def __init__(self, setup: osa.Setup) -> None:
        super().__init__(setup)
        self.weights = np.loadtxt(WEIGHTS)

    def act(self, observation: Any) -> int:
        return best_channel(self.weights, observation)


def train() -> None:
    import gymnasium  # Only training needs it.

    env = gymnasium.make("gnuradio.osa.gym:Spectrum-v0", slots=1000)
    rng = np.random.default_rng(0)
    weights = None
    rows, rewards = [], []
    for episode in range(EPISODES):
        observation, info = env.reset(seed=100 + episode)
        delivered, over = 0.0, False
        while not over:
            if weights is None or rng.random() < EXPLORING:
                action = rng.choice(np.flatnonzero(info["action_mask"]))
            else:
                action = best_channel(weights, observation)
            rows.append(observation[action])
            observation, reward, _, over, info = env.step(action)
            rewards.append(reward)
            delivered += reward
        weights = np.linalg.lstsq(np.array(rows), np.array(rewards), rcond=1e-2)[0]
        print(f"episode {episode}: {delivered / info['slot']:.3f} packets per mini-slot")
    np.savetxt(WEIGHTS, weights)


if __name__ == "__main__":
    train()
