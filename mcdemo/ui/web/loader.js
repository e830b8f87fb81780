// The only script that Streamlit sends inline. The rest are fetched from this app's own server, once.
export default async function (component) {
  const lines = new TextDecoder().decode(component.data).split("\n");
  const fill = (value) => {
    if (value?.constructor !== Object) return value;
    return "picture line" in value ? lines[value["picture line"]] : Object.fromEntries(Object.entries(value).map(([k, v]) => [k, fill(v)]));
  };
  const [order, data] = JSON.parse(lines[0]).map(fill);
  const folder = (name) => new URL(`component/${data.folders[name]}/`, location.href).href;
  const { connect } = await import(`${folder("web")}host.js`);
  await connect({ ...component, order, data }, `${folder("plotly")}plotly.min.js`);
}
