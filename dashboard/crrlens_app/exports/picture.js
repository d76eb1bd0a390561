// A chart as a PNG that stands on its own: title, chart, marks, note and source. Needs Plotly.
window.crrPicture = {
  async draw(picture) {
    const width = 900, margin = 24, scale = 2, inner = width - 2 * margin;
    const height = picture.figure.layout.height;
    const chart = new Image();
    const drawn = await Plotly.toImage(picture.figure, { format: "svg", width: inner, height });
    await new Promise((onload, onerror) => Object.assign(chart, { onload, onerror, src: drawn }));
    const canvas = document.createElement("canvas"), pen = canvas.getContext("2d");
    const laidOut = (blocks) => blocks.flatMap(({ text, size, bold, colour }) => {
      const font = (pen.font = `${bold ? "bold " : ""}${size}px ${picture.font}`), lines = [];
      for (const word of text.split(/\s+/).filter(Boolean)) {
        const joined = `${lines.at(-1)} ${word}`;
        if (lines.length && pen.measureText(joined).width <= inner) lines[lines.length - 1] = joined;
        else lines.push(word);
      }
      return lines.map((line) => ({ line, font, colour, room: size * 1.4 }));
    });
    const above = laidOut(picture.above), below = laidOut(picture.below), gap = 12;
    const tall = [...above, ...below].reduce((sum, { room }) => sum + room, height + 2 * (margin + gap));
    [canvas.width, canvas.height] = [width * scale, Math.ceil(tall) * scale];
    pen.scale(scale, scale);
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, width, Math.ceil(tall));
    pen.textBaseline = "top";
    let y = margin;
    const write = ({ line, font, colour, room }) => {
      [pen.font, pen.fillStyle] = [font, colour];
      pen.fillText(line, margin, y, inner);
      y += room;
    };
    above.forEach(write);
    pen.drawImage(chart, margin, y + gap, inner, height);
    y += height + 2 * gap;
    below.forEach(write);
    return canvas.toDataURL("image/png");
  },

  // Fills `place` with the image and the buttons that copy and save it.
  async show(place, picture) {
    const source = await this.draw(picture);
    const make = (tag, fields) => Object.assign(document.createElement(tag), fields);
    const copy = make("button", { textContent: "Copy image", type: "button" });
    copy.onclick = async () => {
      try {
        const bytes = Uint8Array.from(atob(source.split(",")[1]), (letter) => letter.charCodeAt(0));
        await navigator.clipboard.write([new ClipboardItem({ "image/png": new Blob([bytes], { type: "image/png" }) })]);
        copy.textContent = "Copied";
      } catch {
        copy.textContent = "Right-click the image to copy it";
      }
    };
    const save = make("button", { textContent: "Save as PNG", type: "button" });
    save.onclick = () => make("a", { href: source, download: `${picture.name}.png` }).click();
    const image = make("img", { src: source, alt: picture.above[0].text });
    image.style.cssText = "display: block; width: 100%; margin-top: 10px; border: 1px solid #a7b0ba";
    for (const button of [copy, save]) {
      button.style.cssText = "margin-right: 8px; padding: 4px 12px; border: 1px solid #a7b0ba; border-radius: 6px;"
        + "background: none; color: inherit; font: inherit; cursor: pointer";
    }
    place.replaceChildren(copy, save, image);
  },
};
