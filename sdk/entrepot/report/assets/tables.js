// Turns each table that is wider than its place into cards.
"use strict";

{
  const fit = (listing) => {
    listing.classList.remove("cards");
    listing.classList.toggle("cards", listing.scrollWidth > listing.clientWidth);
  };
  const listings = document.querySelectorAll(".listing");
  for (const event of ["resize", "toggle", "change", "beforeprint"]) {
    addEventListener(event, () => listings.forEach(fit), true);
  }
  listings.forEach(fit);
}
