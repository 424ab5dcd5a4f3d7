mod decisions;
mod files;
