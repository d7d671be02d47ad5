// Shows an SVG drawing in the page's colours, with buttons that save it if it has a title.

export default function ({ data, parentElement }) {
  const holder = parentElement.querySelector(".smp-drawing")
    ?? parentElement.appendChild(Object.assign(document.createElement("div"), { className: "smp-drawing" }));
  holder.innerHTML = data.svg;
  if (!data.title) return;
  const row = holder.appendChild(Object.assign(document.createElement("div"), { className: "smp-save" }));
  for (const format of ["svg", "png"]) {
    const textContent = format.toUpperCase();
    const onclick = () => saveDrawing(data.svg, format, data.title);
    const ariaLabel = `Save as ${textContent}: ${data.title}`;
    row.append(Object.assign(document.createElement("button"), { type: "button", textContent, ariaLabel, onclick }));
  }
}
