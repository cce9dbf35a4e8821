export const MILLIHARTREE = 1000;
