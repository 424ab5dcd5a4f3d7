mod decisions;
mod exit_calls;
mod files;
