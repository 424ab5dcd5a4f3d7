mod allowances;
mod decisions;
mod files;
