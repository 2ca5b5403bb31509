// A browser breaks a line after any hyphen, and CSS cannot forbid that within running text.
// So each word with a hyphen, such as a configuration's name, is wrapped in an element of its own.
for (const element of document.querySelectorAll("p, p strong, dd, figcaption, td.long")) {
  for (const node of [...element.childNodes].filter((child) => child instanceof Text)) {
    const pieces = node.data.split(/(\s+)/).map((word) => {
      if (!word.includes("-") || word.length > 44) return word;
      return Object.assign(document.createElement("span"), { className: "whole", textContent: word });
    });
    node.replaceWith(...pieces);
  }
  element.normalize();
}

