// The only script that Streamlit sends inline. The rest are fetched from this app's own server, once.
export default async function (component) {
  const folder = (name) => new URL(`component/${component.data.folders[name]}/`, location.href).href;
  const { connect } = await import(`${folder("web")}host.js`);
  await connect(component, `${folder("plotly")}plotly.min.js`);
}
