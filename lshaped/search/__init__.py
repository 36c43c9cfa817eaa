"""What the methods share: options, callbacks, the best plan and bound, work and stopping."""
