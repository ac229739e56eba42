// Turns each table that is wider than its place into cards, on a screen or on paper.
"use strict";

{
  const fit = (listing) => {
    listing.classList.remove("cards");
    listing.classList.toggle("cards", listing.scrollWidth > listing.clientWidth);
  };
  const listings = document.querySelectorAll(".listing");
  // On paper the page has a width of its own, and the notes on the data are spelt out at its end.
  const notes = document.getElementById("warnings")?.cloneNode(true);
  if (notes) Object.assign(notes, { id: "", open: true });
  addEventListener("beforeprint", () => {
    document.body.classList.add("printing");
    if (notes) document.querySelector("main").append(notes);
  }, true);
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    notes?.remove();
  }, true);
  for (const event of ["resize", "toggle", "change", "beforeprint", "afterprint"]) {
    addEventListener(event, () => listings.forEach(fit), true);
  }
  listings.forEach(fit);
}
