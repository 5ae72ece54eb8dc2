// What outlasts a reload. A browser may forbid storage, and the page must work all the same.

/** `area` is "localStorage" or "sessionStorage". */
export function recall(area, key) {
  try {
    return JSON.parse(window[area].getItem(`hgp.${key}`));
  } catch {
    return null;
  }
}

export function remember(area, key, value) {
  try {
    window[area].setItem(`hgp.${key}`, JSON.stringify(value));
  } catch {
    // It then lasts only until the page is left.
  }
}
